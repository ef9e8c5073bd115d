"""Who may reach a server, and how they log in. The login itself is Panel's."""

import json
import os
import secrets
import socket
from collections.abc import Sequence
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import panel as pn
import psutil
from panel.auth import AUTH_PROVIDERS

from psdash.components.serving.admission import Admission, is_loopback, names_in
from psdash.core.errors import InputError, require_known

OAUTH_VARIABLES = ("PANEL_OAUTH_KEY", "PANEL_OAUTH_SECRET")
LOOPBACK = ("127.0.0.1", "localhost")
EVERY_INTERFACE = ("0.0.0.0", "")


class Access(NamedTuple):
    """Who may reach a server, as the flags of `psdash serve` say."""

    address: str = "127.0.0.1"
    public_hosts: tuple[str, ...] = ()
    basic_auth: str | None = None
    oauth_provider: str | None = None
    no_login: bool = False
    allow: Sequence[str] = ()

    @property
    def is_public(self) -> bool:
        return bool(self.public_hosts) or not is_loopback(self.address)

    @property
    def admission(self) -> Admission:
        return Admission(names_in(self.allow) or Admission.from_environment().allowed, self.no_login)

    def origins(self, port: int) -> list[str]:
        """The addresses at which a page may open its connection."""
        own = {self.address, *LOOPBACK}
        if self.is_public:
            own.add(socket.gethostname())
        if self.address in EVERY_INTERFACE:
            interfaces = psutil.net_if_addrs().values()
            own |= {each.address for found in interfaces for each in found if each.family == socket.AF_INET}
        origins = [f"{host}:{port}" for host in own if host and ":" not in host]
        for host in self.public_hosts:
            # A name with no port is reached through a proxy, by HTTPS or HTTP, or else directly.
            origins += [host] if ":" in host else [f"{host}:443", host, f"{host}:{port}"]
        return [origin.lower() for origin in origins]  # as Bokeh compares them

    def url(self, port: int) -> str:
        """Where a browser on this computer finds the server."""
        return f"http://{LOOPBACK[0] if self.address in EVERY_INTERFACE else self.address}:{port}"

    def server_options(self) -> dict[str, Any]:
        """The keywords for `pn.serve`.

        Raises `InputError` for a server that others could use without being meant to.
        """
        ways = sum(map(bool, (self.basic_auth, self.oauth_provider, self.no_login)))
        if ways > 1:
            raise InputError("Give only one of --basic-auth, --oauth-provider and --no-login.")
        if self.is_public and not ways:
            raise InputError(
                "Other computers could reach this server, so it needs a login. Give --basic-auth with a file of users "
                "and passwords, or --oauth-provider. --no-login waives it, and lets everyone see every fit."
            )
        if self.oauth_provider and not self.admission.allowed:
            raise InputError(
                "OAuth would let in anyone whom the provider knows. Say who may come in with --allow: a user's name, "
                "or a domain such as @example.org."
            )
        if self.allow and not (self.basic_auth or self.oauth_provider):
            raise InputError("--allow needs a login, to tell who a visitor is. Give --oauth-provider too.")
        if bad := [host for host in self.public_hosts if not host or set(host) & set("/* ")]:
            raise InputError(f"The public host cannot be '{bad[0]}'. Give a name alone, such as maps.example.org.")
        options: dict[str, Any] = {"use_xheaders": bool(self.public_hosts)}
        if not (self.basic_auth or self.oauth_provider):
            return options
        # Panel's own pages would fetch from its host.
        pages = {
            f"{name}_template": str(files("psdash.components") / "styles" / f"{name}.html")
            for name in ("login", "logout")
        }
        login = {"basic_auth": _users_file(self.basic_auth)} if self.basic_auth else _oauth(str(self.oauth_provider))
        secret = os.environ.get("PANEL_COOKIE_SECRET") or secrets.token_urlsafe(32)
        return options | pages | login | {"cookie_secret": secret}


def _users_file(name: str) -> str:
    """Panel would take any other text as one password for all, under whatever name a visitor types."""
    path = Path(name).expanduser().absolute()
    try:
        users = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        users = error
    if not (isinstance(users, dict) and users and all(isinstance(each, str) and each for each in users.values())):
        cause = f" ({getattr(users, 'strerror', users)})" if isinstance(users, Exception) else ""
        raise InputError(
            f"--basic-auth needs a JSON file that gives each user a password{cause}. Write it as "
            '{"first user": "a password", "second user": "another"}.'
        )
    return str(path)


def _oauth(provider: str) -> dict[str, Any]:
    require_known("OAuth provider", provider, [name for name in AUTH_PROVIDERS if name != "basic"])
    if unset := [name for name in OAUTH_VARIABLES if not os.environ.get(name)]:
        raise InputError(f"OAuth needs {', '.join(unset)} in the environment. See docs/hosting.md.")
    if key := os.environ.get("PANEL_OAUTH_ENCRYPTION"):  # only Panel's own command would apply it
        try:
            pn.state.encryption = import_module("cryptography.fernet").Fernet(key)
        except (ImportError, ValueError) as error:
            message = f"PANEL_OAUTH_ENCRYPTION cannot be used: {error}."
            raise InputError(
                f"{message} It needs the package cryptography, and a key from panel oauth-secret."
            ) from error
    return {"oauth_provider": provider}
