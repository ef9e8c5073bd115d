"""What each command does. It imports nothing, so that `psdash --help` can list them at once."""

SUMMARIES = {
    "serve": "Open the dashboard.",
    "inspect": "Show how the files are read.",
    "fit": "Fit a survey and print the verdict.",
    "screen": "Fit each analyte that has a limit, and give the area beyond it.",
    "answer": "Give the area over a limit, a total, a weighted mean or a change.",
    "figure": "Write a map for print.",
    "design": "Propose where to sample next.",
    "report": "Write an HTML report of one fit or several.",
    "export": "Write maps, simulations or polygons for a GIS, or a table as CSV.",
    "study": "Score methods on many simulated surveys.",
    "cross-validate": "Score saved fits of one survey on held-out values.",
}
