# These manifests have not been run on a cluster. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [pelorus.yaml, nats.yaml]
images:
  - name: pelorus
    newName: pelorus  # Where you pushed the image.
    newTag: "0.2.0"
