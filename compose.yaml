# A cage of 5 defenders, each in its own container: docker compose up
# Written by `cagenet compose`. No port is published, and the key is made in a volume on first use.

x-node: &node
  build:
    context: "."
    dockerfile: nodes/Dockerfile
    args:
      BASE_IMAGE: ${BASE_IMAGE:-python:3.11-slim}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-defender: &defender
  <<: *node
  volumes:
    - keys:/keys:ro

services:
  coordinator:
    <<: *node
    # Root only until it has become the owner of the runs folder, so that the results are yours.
    user: "0"
    cap_add: [SETUID, SETGID]
    volumes:
      - keys:/keys
      - "./runs:/cage/runs:z"
    command:
      - "coordinator"
      - "paper"
      - "--set=network.latency_ms=20.0"
      - "--set=network.jitter_ms=10.0"
      - "--set=network.loss=0.1"
      - "--drop-root"
      - "--wait=300"
  defender0:
    <<: *defender
    command: ["defender", "--coordinator=coordinator", "--id=0", "--wait=300"]
  defender1:
    <<: *defender
    command: ["defender", "--coordinator=coordinator", "--id=1", "--wait=300"]
  defender2:
    <<: *defender
    command: ["defender", "--coordinator=coordinator", "--id=2", "--wait=300"]
  defender3:
    <<: *defender
    command: ["defender", "--coordinator=coordinator", "--id=3", "--wait=300"]
  defender4:
    <<: *defender
    command: ["defender", "--coordinator=coordinator", "--id=4", "--wait=300"]

volumes:
  keys:
