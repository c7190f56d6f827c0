"""A bridge's settings: a worker's, and how to reach a schema registry."""

from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr

from congruo_service.settings import Settings


class BridgeSettings(Settings):
    # So that it runs beside a worker, and beside other bridges.
    http_port: int = Field(0, ge=0, le=65535, description="For probes; 0 picks a free port.")
    schema_registry_url: str | None = Field(
        None,
        pattern=r"^https?://[!-~]+$",
        description="The registry of Avro, Protobuf and JSON Schema records.",
    )
    schema_registry_user_info: SecretStr | None = Field(
        None, description="USER:PASSWORD, for the registry's basic authentication."
    )
    schema_registry_ca_location: str | None = Field(
        None, description="The certificates that the registry's own is checked against."
    )

    @property
    def secrets(self) -> list[str]:
        found = []
        if self.schema_registry_user_info:
            found.append(self.schema_registry_user_info.get_secret_value().partition(":")[2])
        for url in (self.schema_registry_url or "").split(","):
            if password := urlsplit(url).password:
                found += [password, unquote(password)]
        return super().secrets + found

    def check_exposure(self) -> None:
        """Any address will do: a bridge serves only the routes that need no token."""
