"""Where the two servers listen, and what it takes to get in."""

import os
import socket
from dataclasses import dataclass, field
from ipaddress import ip_address

from larda.config.service import ServiceSettings
from larda.errors import InputError, LardaError

from ..environment import PASSWORD_VARIABLE

USER = "larda"


@dataclass(frozen=True)
class Addresses:
    host: str
    prefect_port: int
    download_port: int
    base_url: str | None
    login: str | None = field(repr=False)
    """user:password, as HTTP basic authentication and Prefect both take it."""

    @property
    def api_url(self) -> str:
        """Return the API's address for this machine's own processes."""
        address = ip_address(self.host)
        loopback = "127.0.0.1" if address.version == 4 else "::1"
        return f"{_url(loopback if address.is_unspecified else self.host, self.prefect_port)}/api"

    @property
    def ui_url(self) -> str:
        return _url(self._public_host, self.prefect_port)

    @property
    def download_url(self) -> str:
        return self.base_url or _url(self._public_host, self.download_port)

    @property
    def _public_host(self) -> str:
        return socket.gethostname() if ip_address(self.host).is_unspecified else self.host


def addresses_of(service: ServiceSettings, port: int) -> Addresses:
    """Return the addresses for a config, or refuse to face other machines without a password."""
    password = os.environ.get(PASSWORD_VARIABLE, "")
    login = f"{USER}:{password}" if password.strip() else None
    if not login and not ip_address(service.host).is_loopback:
        raise InputError(
            f"service.host is {service.host}, which other machines can reach. Set a password in the environment "
            f"variable {PASSWORD_VARIABLE}, or remove service.host."
        )
    if not (password.isascii() and password.isprintable()):
        raise InputError(f"{PASSWORD_VARIABLE} must be printable ASCII, since Prefect can compare nothing else.")
    return Addresses(service.host, port, service.download_port or port + 1, service.base_url, login)


def listen(host: str, port: int, remedy: str) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise LardaError(f"Cannot listen on {host}, port {port} ({cause}). {remedy}") from None


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
