"""librdkafka's TLS and SASL properties, as the credentials that Faust takes."""

import ssl
import tempfile
from collections.abc import Mapping
from pathlib import Path

from faust.auth import Credentials, OAuthCredentials, SASLCredentials, SSLCredentials

from congruo import Code, Error
from congruo.errors import invalid
from congruo_service.catalog import oauth

_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
_WITHOUT_IT = "or run this worker without the catalog role"


def credentials(properties: Mapping[str, str]) -> Credentials | None:
    """Raises `unsupported` for what Faust cannot do, and never falls back to less security."""
    protocol = properties.get("security.protocol", "plaintext").lower()
    context = _tls(properties) if protocol.endswith("ssl") else None
    if not protocol.startswith("sasl"):
        return SSLCredentials(context) if context else None
    mechanism = properties.get("sasl.mechanism") or properties.get("sasl.mechanisms", "GSSAPI")
    if mechanism not in _MECHANISMS:
        raise Error(
            Code.UNSUPPORTED,
            f"the catalog cannot use SASL {mechanism}; use {', '.join(_MECHANISMS)}, {_WITHOUT_IT}",
        )
    if mechanism == "OAUTHBEARER":
        return OAuthCredentials(oauth_cb=_tokens(properties), ssl_context=context)
    return SASLCredentials(
        username=properties.get("sasl.username"),
        password=properties.get("sasl.password"),
        ssl_context=context,
        mechanism=mechanism,
    )


def _tokens(properties: Mapping[str, str]) -> oauth.Tokens:
    if not oauth.is_supported(properties):
        raise Error(
            Code.UNSUPPORTED,
            "the catalog gets OAUTHBEARER tokens only by the client credentials grant; "
            f"set {oauth.PREFIX}method to oidc, with a client id and secret, {_WITHOUT_IT}",
        )
    try:
        return oauth.Tokens(properties, _trusting(properties, "https"))
    except OSError as error:
        raise invalid(f"the catalog cannot use the https.* properties: {error}") from None


def _tls(properties: Mapping[str, str]) -> ssl.SSLContext:
    if "ssl.keystore.location" in properties:
        raise Error(
            Code.UNSUPPORTED,
            "the catalog cannot read a keystore; "
            f"set ssl.certificate.location and ssl.key.location, {_WITHOUT_IT}",
        )
    try:
        context = _trusting(properties, "ssl")
        _add_own_certificate(context, properties)
        if ciphers := properties.get("ssl.cipher.suites"):
            context.set_ciphers(ciphers)
    except OSError as error:
        raise invalid(f"the catalog cannot use the ssl.* properties: {error}") from None
    if properties.get("ssl.endpoint.identification.algorithm", "").lower() == "none":
        context.check_hostname = False
    if properties.get("enable.ssl.certificate.verification", "").lower() in ("false", "f", "0"):
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context


def _trusting(properties: Mapping[str, str], kind: str) -> ssl.SSLContext:
    """The kind is `ssl` for the brokers, and `https` for the issuer of tokens."""
    location = properties.get(f"{kind}.ca.location", "probe")
    if pem := properties.get(f"{kind}.ca.pem"):
        context = ssl.create_default_context(cadata=pem)
    elif location == "probe":
        context = ssl.create_default_context()
    elif Path(location).is_dir():
        context = ssl.create_default_context(capath=location)
    else:
        context = ssl.create_default_context(cafile=location)
    # Python 3.13 turns this on, and would refuse authorities that the other stages accept.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if revoked := properties.get(f"{kind}.crl.location"):
        context.load_verify_locations(revoked)
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
    return context


def _add_own_certificate(context: ssl.SSLContext, properties: Mapping[str, str]) -> None:
    # Python loads these from files only. The folder is its owner's alone, and gone at once.
    with tempfile.TemporaryDirectory() as folder:

        def file_of(part: str) -> str | None:
            if pem := properties.get(f"ssl.{part}.pem"):
                Path(folder, part).write_text(pem)
                return str(Path(folder, part))
            return properties.get(f"ssl.{part}.location")

        if certificate := file_of("certificate"):
            password = properties.get("ssl.key.password", "")
            context.load_cert_chain(certificate, file_of("key"), password)
