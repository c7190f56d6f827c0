"""A local broker that demands TLS, and SCRAM or a token, of its clients."""

import subprocess
from contextlib import contextmanager

from congruo_service.local.broker import SHORT_LIVED, LocalBroker
from congruo_service.local.process import LOOPBACK, free_port
from tests.support.issuer import AUDIENCE

PASSWORD = "scram-Pa55-w0rd"
KEY_PASSWORD = "key-Pa55-w0rd"


def certificate(folder, name, password=None):
    """The paths of a self-signed certificate for loopback, and of its key."""
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-addext", f"subjectAltName=IP:{LOOPBACK}", "-out", paths[0], "-keyout", paths[1]]
    command += ["-passout", f"pass:{password}"] if password else ["-nodes"]
    subprocess.run(command, check=True, capture_output=True)
    return paths


@contextmanager
def secured_broker(folder, issuer=None):
    """Its address, and the properties with which a client gets in, with a certificate too."""
    own, own_key = certificate(folder, "broker")
    client, client_key = certificate(folder, "client", KEY_PASSWORD)
    keystore = folder / "broker.pem"
    keystore.write_text(own_key.read_text() + own.read_text())
    port, inside, controller = free_port(), free_port(), free_port()
    listeners = {"CLIENT": port, "INSIDE": inside, "CONTROLLER": controller}
    properties = {
        "listeners": ",".join(f"{name}://{LOOPBACK}:{each}" for name, each in listeners.items()),
        "listener.security.protocol.map": "CLIENT:SASL_SSL,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "INSIDE",
        "controller.quorum.voters": f"1@{LOOPBACK}:{controller}",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.client.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
        "listener.name.client.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(keystore),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(client),
    }
    java_options = list(SHORT_LIVED)
    if issuer:
        keys, own_listener = f"{issuer.url}/keys", "listener.name.client.oauthbearer.sasl"
        package = "org.apache.kafka.common.security.oauthbearer"
        java_options.append(f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys}")
        properties |= {
            "sasl.enabled.mechanisms": "SCRAM-SHA-512,OAUTHBEARER",
            f"{own_listener}.jaas.config": f"{package}.OAuthBearerLoginModule required;",
            f"{own_listener}.server.callback.handler.class": (
                f"{package}.OAuthBearerValidatorCallbackHandler"
            ),
            "sasl.oauthbearer.jwks.endpoint.url": keys,
            "sasl.oauthbearer.expected.audience": AUDIENCE,
            "sasl.oauthbearer.expected.issuer": issuer.url,
            # With this, a connection ends when its token does.
            "connections.max.reauth.ms": "3600000",
        }
    user = ["--add-scram", f"SCRAM-SHA-512=[name=congruo,password={PASSWORD}]"]
    with LocalBroker(
        folder / "kafka", port, properties, format_arguments=user, java_options=java_options
    ) as kafka:
        yield (
            kafka.address,
            {
                "security.protocol": "SASL_SSL",
                "sasl.mechanism": "SCRAM-SHA-512",
                "sasl.username": "congruo",
                "sasl.password": PASSWORD,
                "ssl.ca.location": str(own),
                "ssl.certificate.location": str(client),
                "ssl.key.location": str(client_key),
                "ssl.key.password": KEY_PASSWORD,
            },
        )
        kafka.child.stop(patience=0)
