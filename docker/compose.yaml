# Written by `cosat compose`. Run it with: docker compose up --exit-code-from broker
services:
  broker:
    image: "cosat:0.1.0"
    pull_policy: "never"
    build:
      context: ".."
      dockerfile: "docker/Dockerfile"
      args: ["BASE", "PACKAGES"]
    user: "root"
    command: ["cosat-start-broker", "detumble"]
    volumes: ["key:/key", "./runs:/work/runs"]
    stop_grace_period: "2m"
  environment:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "environment", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  navigator:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "navigator", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  dynamics:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "dynamics", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  magnetometer:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "magnetometer", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  sun_sensor:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "sun_sensor", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  gyro:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "gyro", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  estimator:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "estimator", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  controller:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "controller", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
  magnetorquers:
    image: "cosat:0.1.0"
    pull_policy: "never"
    depends_on:
      broker:
        condition: "service_healthy"
    volumes: ["key:/key:ro"]
    command: ["cosat", "federate", "detumble", "magnetorquers", "--broker", "tcp://broker:5555", "--key", "/key/federation.key"]
networks:
  default:
    internal: true
volumes:
  key: {}
