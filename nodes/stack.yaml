# A cage on Docker Swarm's overlay network. Each replica takes the next free id. On a manager:
#
#   cagenet keys
#   docker secret create cagenet.key ~/.config/cagenet/cagenet.key
#   CAGENET_IMAGE=... docker stack deploy --compose-file nodes/stack.yaml cage
#
# Every host must have that image, or be able to pull it. The results stay in the manager's volume cage_runs.
version: "3.8"

x-node: &node
  image: ${CAGENET_IMAGE:-cagenet-node}
  environment:
    CAGENET_KEYS: /run/secrets
  secrets: [cagenet.key]
  networks: [cage]

services:
  coordinator:
    <<: *node
    command: [coordinator, paper, --wait=300]
    volumes: ["runs:/cage/runs"]
    deploy:
      endpoint_mode: dnsrr
      restart_policy: { condition: none }
      placement: { constraints: [node.role == manager] }
  defender:
    <<: *node
    command: [defender, --coordinator=coordinator, --wait=300]
    deploy:
      replicas: 5 # the scenario's defenders.count
      endpoint_mode: dnsrr
      restart_policy: { condition: on-failure, max_attempts: 3 }

networks:
  cage:
    driver: overlay

volumes:
  runs:

secrets:
  cagenet.key:
    external: true
