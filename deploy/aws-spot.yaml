# Virtual machines on AWS, by `ray up deploy/aws-spot.yaml`: a small head on demand, and up to 16 spot workers.
# Put in your image and region, and the machine image (AMI) there that has Docker.
cluster_name: sym-dist
auth_mode: token  # `ray up` sends this machine's ~/.ray/auth_token to the cluster.
max_workers: 16
idle_timeout_minutes: 3

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: registry.example.com/sym-dist:0.1.0
  container_name: sym-dist

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # The head runs the driver and no shard.
    node_config:
      InstanceType: m7i.large
      ImageId: ami-your-image
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 100}
  spot:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7i.8xlarge
      ImageId: ami-your-image
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}
      # With a profile that may write to the bucket, workers send their rows there and not through the head.
      # IamInstanceProfile: {Name: your-profile}

setup_commands: []  # The image has everything.
head_setup_commands:
  - pip install boto3  # For the autoscaler.

head_start_ray_commands:
  - ray stop
  # The dashboard listens only on the head's loopback. `ray dashboard deploy/aws-spot.yaml` opens a tunnel to it.
  - >-
    ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
