apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: congruo
  labels: {app.kubernetes.io/name: congruo}
spec:
  replicas: 2
  serviceName: congruo-workers
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: congruo}
  template:
    metadata:
      labels: {app.kubernetes.io/name: congruo}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8470"}
    spec:
      # Kubernetes would describe these services in variables that start with CONGRUO_.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: congruo}
      containers:
        - name: worker
          image: congruo:0.1.0
          envFrom:
            - configMapRef: {name: congruo}
            - secretRef: {name: congruo}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: CONGRUO_ADVERTISED_URL
              value: http://$(POD_NAME).congruo-workers.$(POD_NAMESPACE).svc:8470
          ports:
            - {name: http, containerPort: 8470}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "2", memory: 3Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/congruo}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 1Gi}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          # Its own partitions and its standbys: with two or three workers, the whole state.
          requests: {storage: 10Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: congruo
  labels: {app.kubernetes.io/name: congruo}
spec:
  # Standbys cover the loss of any one worker. A new one is ready only once its copies are warm.
  maxUnavailable: 1
  # While Kafka is down no worker is ready, and that must not keep a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: congruo}
