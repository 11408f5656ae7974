# LocalStack for machines with Docker. This file has not been run: the project is tested through localstack/launch.py.
#
#   docker compose -f infra/compose.yaml up --detach
#   npx lambda-rdd deploy --backend localstack
services:
  localstack:
    # Later images, `latest` among them, exit without an account token.
    image: localstack/localstack:4.13.1
    ports:
      - 127.0.0.1:4566:4566
    environment:
      SERVICES: s3,lambda,cloudformation,iam,sts,ssm,logs
      DISABLE_EVENTS: 1
      SKIP_SSL_CERT_DOWNLOAD: 1
      # Runs the functions on this machine's processor, whichever the stack declares.
      LAMBDA_IGNORE_ARCHITECTURE: 1
      LAMBDA_RUNTIME_ENVIRONMENT_TIMEOUT: 90
    volumes:
      # LocalStack starts a container for each function through this.
      - /var/run/docker.sock:/var/run/docker.sock
