# Not run on a cluster. One NATS server without accounts, to start with: any pod can read the records here.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pelorus-nats
spec:
  selector:
    matchLabels: {app: pelorus-nats}
  template:
    metadata:
      labels: {app: pelorus-nats}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 10002}
      containers:
        - name: nats
          image: nats:2.10-alpine
          ports:
            - {name: client, containerPort: 4222}
          readinessProbe:
            tcpSocket: {port: client}
          resources:
            requests: {cpu: 250m, memory: 128Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: pelorus-nats
spec:
  selector: {app: pelorus-nats}
  ports:
    - {name: client, port: 4222, targetPort: client}
