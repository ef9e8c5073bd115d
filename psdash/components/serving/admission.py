"""Whether a visitor may see the page. It is asked at each visit, so it holds however the server was started."""

import ipaddress
import os
from collections.abc import Iterable
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import panel as pn

NO_LOGIN, ALLOW = "PSDASH_NO_LOGIN", "PSDASH_ALLOW"
# A proxy on this computer connects from loopback, and gives itself away by one of these headers.
PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")

NEEDS_A_LOGIN = (
    "This psdash has no login, so it answers only the computer that it runs on, at localhost. Its owner can add a "
    f"login, or set {NO_LOGIN}=1 to let everyone see every fit."
)
NEEDS_A_LIST = f"This psdash lets nobody in until its owner lists the users or domains in {ALLOW}."


class Visitor(NamedTuple):
    """`user` is None without a login. `is_verified` is false if the provider doubts that the address is theirs."""

    is_local: bool
    user: str | None = None
    is_verified: bool = True

    @classmethod
    def of_this_page(cls) -> "Visitor":
        context = pn.state.curdoc and pn.state.curdoc.session_context
        # Bokeh's own view of the request takes its headers from a token, which the visitor can write.
        request = getattr(context and context.request, "_request", None)
        if request is None:  # the server is warming up, and nobody is there
            return cls(is_local=True)
        is_guest = pn.state.user == "guest" and "is_guest" in pn.state.cookies
        verified = (pn.state.user_info or {}).get("email_verified", True)
        return cls(
            _is_from_this_computer(request), None if is_guest else pn.state.user, verified not in (False, "false")
        )


class Admission(NamedTuple):
    """`allowed` has users' names, and domains written as @example.org. `no_login` lets in other computers."""

    allowed: tuple[str, ...] = ()
    no_login: bool = False

    @classmethod
    def from_environment(cls) -> "Admission":
        return cls(names_in([os.environ.get(ALLOW, "")]), os.environ.get(NO_LOGIN, "").lower() in ("1", "true", "yes"))

    def refusal(self, visitor: Visitor, has_oauth: bool) -> str | None:
        """Why a visitor is turned away, or None if they may come in."""
        if has_oauth and not self.allowed:
            return NEEDS_A_LIST
        if visitor.user is None:
            return None if self.no_login or (visitor.is_local and not has_oauth) else NEEDS_A_LOGIN
        if self.allowed and not self._lists(visitor.user):
            return f"'{visitor.user}' is not on this server's list of users. Ask its owner to add you."
        if "@" in visitor.user and not visitor.is_verified:
            return f"The address '{visitor.user}' has not been verified. Do that where you log in, and try again."
        return None

    def _lists(self, user: str) -> bool:
        # Bytes change case only in ASCII. As text, the Kelvin sign would pass for a k.
        name, allowed = user.encode().lower(), {each.encode().lower() for each in self.allowed}
        return name in allowed or (name.count(b"@") == 1 and name[name.index(b"@") :] in allowed)


def names_in(lists: Iterable[str]) -> tuple[str, ...]:
    """
    >>> names_in(["ana, @example.org", " "])
    ('ana', '@example.org')
    """
    return tuple(name for text in lists for name in map(str.strip, text.split(",")) if name)


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _is_from_this_computer(request: Any) -> bool:
    """The peer is the socket's own, since `remote_ip` may come from a header.

    The name that was asked for must be a local one too. That stops tunnels, and sites that point their name here.
    """
    peer, host = request.connection.context.address, urlsplit(f"//{request.host}").hostname or ""
    is_relayed = any(name.lower().startswith(PROXY_HEADERS) for name in request.headers)
    return bool(peer) and is_loopback(peer[0]) and (is_loopback(host) or host == "0.0.0.0") and not is_relayed
