# Not run on a cluster. Replicas share the streams; readers get the records from NATS.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pelorus
spec:
  selector:
    matchLabels: {app: pelorus}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: pelorus}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service below adds variables that look like misspelt settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: pelorus
          image: pelorus
          env:
            - {name: PELORUS_NATS, value: "nats://pelorus-nats:4222"}
            - {name: PELORUS_LOG_FORMAT, value: json}
            # The service sees the node's cores, not the pod's share of them.
            - {name: PELORUS_IO_THREADS, value: "2"}
            - {name: PELORUS_SOLVER_THREADS, value: "2"}
            # Over twice the load at which replicas are added, so that a sender is seldom refused.
            - {name: PELORUS_MAX_STREAMS, value: "128"}
            - {name: PELORUS_MAX_MEMORY_MIB, value: "768"}
            - name: PELORUS_SEND_TOKEN
              valueFrom:
                secretKeyRef: {name: pelorus-tokens, key: send}
            - name: PELORUS_READ_TOKEN
              valueFrom:
                secretKeyRef: {name: pelorus-tokens, key: read}
          ports:
            - {name: ingest, containerPort: 7400}
            - {name: results, containerPort: 7401}
            - {name: http, containerPort: 7402}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Not /readyz, which fails while a replica is full. The autoscaler would ignore a new replica that
          # had filled up, and rollouts and drains would wait for it.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
# Only the sample port is balanced: a replica's other ports know its own streams alone.
apiVersion: v1
kind: Service
metadata:
  name: pelorus
spec:
  selector: {app: pelorus}
  ports:
    - {name: ingest, port: 7400, targetPort: ingest}
---
# Each replica by itself, for Prometheus and for its dashboard.
apiVersion: v1
kind: Service
metadata:
  name: pelorus-replicas
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: pelorus}
  ports:
    - {name: results, port: 7401, targetPort: results}
    - {name: http, port: 7402, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: pelorus
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: pelorus}
  minReplicas: 2
  maxReplicas: 20
  metrics:
    - type: Resource
      resource:
        name: cpu
        # About 55 streams of 4 microphones. Keep it well below a full replica's use, or none is ever added.
        target: {type: Utilization, averageUtilization: 25}
  behavior:
    scaleDown: {selectPolicy: Disabled}  # Removing a replica cuts its streams, so leave that to a person.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: pelorus
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: pelorus}
