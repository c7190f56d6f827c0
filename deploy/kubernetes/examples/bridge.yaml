# An example: copy it for each topic, with another name and that topic's flags. Until the topic
# exists it waits. More replicas than the topic has partitions only stand by.
# Scrape it as the job "congruo-bridge": in the workers' job it would hide CongruoNoWorkers.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: congruo-bridge-pads
  labels: {app.kubernetes.io/name: congruo-bridge, app.kubernetes.io/instance: pads}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: congruo-bridge, app.kubernetes.io/instance: pads}
  template:
    metadata:
      labels: {app.kubernetes.io/name: congruo-bridge, app.kubernetes.io/instance: pads}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8470"}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: bridge
          image: congruo:0.1.0
          args: [bridge, shop.public.pads, --by, board, --columns, "x,y"]
          envFrom:
            - configMapRef: {name: congruo}
            - secretRef: {name: congruo}
          env:
            - {name: CONGRUO_HTTP_PORT, value: "8470"}
          ports:
            - {name: http, containerPort: 8470}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            initialDelaySeconds: 15
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "2", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/congruo}
            - {name: scratch, mountPath: /tmp}
      volumes:
        # A new pod restores its rows from Kafka. For a large table, use a StatefulSet's disks.
        - name: state
          emptyDir: {sizeLimit: 10Gi}
        - name: scratch
          emptyDir: {sizeLimit: 1Gi}
