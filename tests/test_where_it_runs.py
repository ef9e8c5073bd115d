import socket
from types import SimpleNamespace

import numba
import psutil
import pytest
from bokeh.server.util import check_allowlist, create_hosts_allowlist

import psdash
from psdash.components.serving.access import Access
from psdash.core.numerics.compiled import compiled
from tests.helpers import saved_fit


def connects(access, origin):
    return check_allowlist(origin.lower(), create_hosts_allowlist(access.origins(5006), 5006))


def test_a_server_on_every_interface_takes_pages_opened_by_any_of_its_addresses(monkeypatch):
    card = SimpleNamespace(family=socket.AF_INET, address="192.0.2.7")
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: {"eth0": [card]})
    assert connects(Access("0.0.0.0"), "192.0.2.7:5006") and Access("0.0.0.0").url(5006) == "http://127.0.0.1:5006"
    assert not connects(Access("0.0.0.0"), "192.0.2.8:5006") and not connects(Access(), "192.0.2.7:5006")


@pytest.mark.parametrize("origin", ["maps.example.org", "maps.example.org:443", "Maps.Example.org:5006"])
def test_a_public_host_may_have_capitals_and_be_opened_with_the_port(origin):
    access = Access(public_hosts=("Maps.Example.org",))
    assert connects(access, origin) and not connects(access, "other.example.org:5006")


def test_kernels_compile_where_nothing_can_be_written(monkeypatch):
    def add(first, second):
        return first + second

    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert compiled(add)(1, 2) == 3


@pytest.mark.parametrize("name", ["kriging", "exact", "robust", "laplace-spherical-anisotropic-sparse", "two-field"])
def test_what_is_printed_fits_a_windows_pipe(name):
    fit = psdash.load(saved_fit(name, 4))
    for text in (psdash.verdict(fit), fit, fit.survey, fit.variogram_terms().to_string(), fit.checks().to_string()):
        assert str(text).encode("cp1252")
