# An example: copy it for each output, with another name and topic. It needs no disk.
# Scrape it as the job "congruo-relay": in the workers' job it would hide CongruoNoWorkers.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: congruo-relay-classes
  labels: {app.kubernetes.io/name: congruo-relay, app.kubernetes.io/instance: classes}
spec:
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: congruo-relay, app.kubernetes.io/instance: classes}
  template:
    metadata:
      labels: {app.kubernetes.io/name: congruo-relay, app.kubernetes.io/instance: classes}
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
        - name: relay
          image: congruo:0.1.0
          args: [relay, near-classes, board-classes]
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
            requests: {cpu: 250m, memory: 256Mi}
            limits: {cpu: "1", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 1Gi}
