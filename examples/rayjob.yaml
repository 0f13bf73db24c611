# A suite as a KubeRay job. It has not been tried. It needs KubeRay 1.6 or newer for `authOptions`, the image of
# examples/Dockerfile, a volume claim `results`, and a secret with the key `auth_token`:
#
#   kubectl create secret generic ray-token --from-literal=auth_token="$(openssl rand -hex 32)"
apiVersion: ray.io/v1
kind: RayJob
metadata: {name: wsn-bench}
spec:
  entrypoint: bench run families --address auto --out /results/families
  submissionMode: HTTPMode # runs the command on the head
  backoffLimit: 3 # each new try gets a new cluster, and resumes
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token, secretName: ray-token}
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - {name: head, image: YOUR_IMAGE, volumeMounts: [{name: results, mountPath: /results}]}
          volumes: [{name: results, persistentVolumeClaim: {claimName: results}}]
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        template:
          spec:
            containers:
              - {name: worker, image: YOUR_IMAGE, resources: {limits: {cpu: 8, memory: 16Gi}}}
