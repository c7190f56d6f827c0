from congruo_service.local.worker import LocalWorker


def start_relay(deployment, output, topic, **settings):
    given = {"kafka_session_timeout_ms": 3000} | deployment.settings | settings
    relay = LocalWorker(deployment.folder / topic, given, arguments=("relay", output, topic))
    deployment.callback(relay.stop, patience=0)
    return relay
