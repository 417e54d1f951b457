# One job on a cluster of its own, which is removed afterwards. Put in your image and your bucket, give the service
# account the right to read and write there, and store the job first:
#   kubectl create configmap sym-dist-job --from-file=job.yaml
# It needs KubeRay 1.5.1 or later. An earlier one does not know `authOptions`.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: sym-dist
spec:
  entrypoint: sym-dist run /job/job.yaml --address auto --out s3://your-bucket/runs/first
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600  # Time to read the log.
  # KubeRay tries a failed job again on a new cluster, which resumes the run. It does not if it failed the job because
  # the head stayed out of reach (JobStatusCheckTimeoutExceeded). Then delete the RayJob and apply this file again.
  # A try that starts within a minute of a head's loss finds the old driver's lease, and is spent.
  backoffLimit: 3
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      serviceType: ClusterIP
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
              volumeMounts:
                - {name: job, mountPath: /job, readOnly: true}
          volumes:
            - name: job
              configMap: {name: sym-dist-job}
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 1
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
