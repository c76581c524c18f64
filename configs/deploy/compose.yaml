# docker compose -f configs/deploy/compose.yaml up --build
# The ports are published on loopback. Before you open them wider with PUBLISH_ON=0.0.0.0, set both tokens.
name: pelorus
services:
  pelorus:
    build: ../..
    image: pelorus
    restart: unless-stopped
    ports:
      - "${PUBLISH_ON:-127.0.0.1}:7400:7400"  # Samples in.
      - "${PUBLISH_ON:-127.0.0.1}:7401:7401"  # Results out.
      - "${PUBLISH_ON:-127.0.0.1}:7402:7402"  # The dashboard and HTTP.
    # Those without a value are passed on from your shell, if they are set there.
    environment:
      PELORUS_LOG_FORMAT: json
      PELORUS_ARRAY:
      PELORUS_SEND_TOKEN:
      PELORUS_READ_TOKEN:
      PELORUS_NATS:
      # For a sound card, add these four. 29 is the host's group audio on Debian; 116 is ALSA's devices.
      # PELORUS_DEVICE: ReSpeaker
    # volumes: ["/dev/snd:/dev/snd"]
    # device_cgroup_rules: ["c 116:* rw"]
    # group_add: ["29"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 20s

  # With --profile nats, and PELORUS_NATS=nats://nats:4222.
  nats:
    image: nats:2.10-alpine
    profiles: [nats]
    restart: unless-stopped
    ports: ["127.0.0.1:4222:4222"]
