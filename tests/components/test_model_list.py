import panel as pn
from bokeh.document import Document
from bokeh.layouts import column
from bokeh.models import CustomJS, HoverTool
from bokeh.plotting import figure

from psdash.components.serving.model_list import references


def test_the_quick_list_of_models_is_bokehs_own():
    plot = figure(tools=[HoverTool(tooltips=[("x", "@x")]), "pan"])
    dots = plot.scatter([1, 2], [3, 4], legend_label="sites")
    plot.x_range.js_on_change("start", CustomJS(args={"others": [figure()], "dots": dots}, code=""))
    root = pn.Tabs(pn.pane.Bokeh(column(plot)), pn.widgets.Select(options=["a"])).get_root(Document())
    assert references(root) == root.references()
