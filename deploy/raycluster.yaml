# A lasting cluster for `sym-dist submit`, which grows from no workers to 32 and shrinks again.
# Put in your image, and give the service account the right to read and write your bucket.
# It needs KubeRay 1.5.1 or later. An earlier one does not know `authOptions`.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: sym-dist
spec:
  rayVersion: "2.61.0"
  authOptions:
    mode: token  # KubeRay keeps the token in a Secret.
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 120
  headGroupSpec:
    serviceType: ClusterIP  # Reach the dashboard by `kubectl port-forward`.
    enableIngress: false
    rayStartParams:
      num-cpus: "0"  # The head runs the driver and no shard.
    template:
      spec:
        serviceAccountName: sym-dist
        containers:
          - name: ray-head
            image: registry.example.com/sym-dist:0.2.0
            resources:
              requests: {cpu: "2", memory: 8Gi}
              limits: {cpu: "2", memory: 8Gi}
  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 32
      rayStartParams: {}
      template:
        spec:
          serviceAccountName: sym-dist
          containers:
            - name: ray-worker
              image: registry.example.com/sym-dist:0.2.0
              resources:
                requests: {cpu: "8", memory: 16Gi}
                limits: {cpu: "8", memory: 16Gi}
