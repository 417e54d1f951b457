# Virtual machines on AWS, by `ray up deploy/aws-spot.yaml`: a small head on demand, and up to 16 spot workers.
# Put in your account, your region, and a machine image (AMI) there that has Docker and the AWS command line.
#
# Make two instance profiles first, each with a role of its own name:
#   sym-dist-worker  may pull the image (AmazonEC2ContainerRegistryReadOnly), and read and write your bucket.
#   sym-dist-head    may do the same, start machines (AmazonEC2FullAccess), and give them the workers' role:
#                    iam:PassRole on arn:aws:iam::123456789012:role/sym-dist-worker.
# The role that Ray would make for the head lacks iam:PassRole, and no worker with a profile would then start.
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
  image: 123456789012.dkr.ecr.us-west-2.amazonaws.com/sym-dist:0.2.0
  container_name: sym-dist

# These run on every machine before the image is pulled. A public image needs none.
initialization_commands:
  - >-
    aws ecr get-login-password --region us-west-2
    | docker login --username AWS --password-stdin 123456789012.dkr.ecr.us-west-2.amazonaws.com

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # The head runs the driver and no shard.
    node_config:
      InstanceType: m7i.large
      IamInstanceProfile: {Name: sym-dist-head}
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
      IamInstanceProfile: {Name: sym-dist-worker}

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
