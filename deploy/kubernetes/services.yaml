apiVersion: v1
kind: Service
metadata:
  name: congruo
  labels: {app.kubernetes.io/name: congruo}
spec:
  selector: {app.kubernetes.io/name: congruo}
  ports:
    - {name: http, port: 8470, targetPort: http}
---
# Gives each worker the name at which the others reach it.
apiVersion: v1
kind: Service
metadata:
  name: congruo-workers
  labels: {app.kubernetes.io/name: congruo}
spec:
  clusterIP: None
  # A worker whose catalog is restoring is not ready, but the others still need its sketches.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: congruo}
  ports:
    - {name: http, port: 8470, targetPort: http}
