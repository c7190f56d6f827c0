# Kafka, two workers, Prometheus and Grafana, with every port published on loopback only:
#   CONGRUO_HTTP_TOKEN=… docker compose --file deploy/compose.yaml up --build
name: congruo

x-worker: &worker
  build: {context: .., dockerfile: deploy/Dockerfile}
  depends_on:
    kafka: {condition: service_healthy}
  restart: unless-stopped
  stop_grace_period: 15s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-settings: &settings
  CONGRUO_BOOTSTRAP_SERVERS: kafka:19092
  CONGRUO_HTTP_HOST: 0.0.0.0
  CONGRUO_HTTP_TOKEN: ${CONGRUO_HTTP_TOKEN:?set it to a long random text}

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 20s
      retries: 12

  worker-1:
    <<: *worker
    environment:
      <<: *settings
      CONGRUO_ADVERTISED_URL: http://worker-1:8470
    ports: ["127.0.0.1:8470:8470"]
    volumes: ["worker-1:/var/lib/congruo"]

  worker-2:
    <<: *worker
    environment:
      <<: *settings
      CONGRUO_ADVERTISED_URL: http://worker-2:8470
    ports: ["127.0.0.1:8471:8470"]
    volumes: ["worker-2:/var/lib/congruo"]

  # An example, started by `--profile bridge`. Give it your topic and its fields.
  bridge:
    <<: *worker
    profiles: [bridge]
    command: [bridge, shop.public.pads, --by, board, --columns, "x,y"]
    environment:
      <<: *settings
      CONGRUO_HTTP_PORT: "8470"
    ports: ["127.0.0.1:8472:8470"]
    volumes: ["bridge:/var/lib/congruo"]

  # An example, started by `--profile relay`. The workers need CONGRUO_TOLERANCE for this output.
  relay:
    <<: *worker
    profiles: [relay]
    command: [relay, near-classes, board-classes]
    environment:
      <<: *settings
      CONGRUO_HTTP_PORT: "8470"
    ports: ["127.0.0.1:8473:8470"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/congruo.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/congruo.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/congruo.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/congruo.json:ro

volumes:
  kafka:
  worker-1:
  worker-2:
  bridge:
  prometheus:
