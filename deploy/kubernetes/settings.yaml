# Secrets go in a Secret named congruo, under their variables' names:
#   kubectl create secret generic congruo --from-env-file=congruo.env
# It must hold CONGRUO_HTTP_TOKEN, and may hold CONGRUO_SEED and CONGRUO_KAFKA_SASL_PASSWORD.
apiVersion: v1
kind: ConfigMap
metadata:
  name: congruo
  labels: {app.kubernetes.io/name: congruo}
data:
  CONGRUO_BOOTSTRAP_SERVERS: kafka:9092
  CONGRUO_PARTITIONS: "12"
  CONGRUO_REPLICATION_FACTOR: "3"
  CONGRUO_HTTP_HOST: 0.0.0.0
