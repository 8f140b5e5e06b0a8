# The deployments of `larda serve`, for a process work pool named larda. See docs/operations.md.
#   LARDA_CONFIG=/etc/larda/larda.yaml prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
name: larda

# Workers have larda installed, so there is no code to fetch.
pull: []

definitions:
  common: &common
    tags: [larda]
    concurrency_limit: 1
    work_pool:
      name: larda
      job_variables:
        env:
          LARDA_CONFIG: "{{ $LARDA_CONFIG }}"

# Prefect does not read larda's config: set the schedules and their time zone here.
deployments:
  - <<: *common
    name: weekly
    description: Re-plan every LSP and bandwidth constraint on the installed capacity.
    entrypoint: larda_flows.service.jobs.weekly
    schedules:
      - {slug: config, cron: "0 3 * * 1", timezone: UTC}
  - <<: *common
    name: monthly
    description: Find the cheapest capacity to add.
    entrypoint: larda_flows.service.jobs.monthly
    schedules:
      - {slug: config, cron: "0 4 1 * *", timezone: UTC}
  - <<: *common
    name: accept
    description: Record a weekly plan as the deployed one. The next run starts from it.
    entrypoint: larda_flows.service.jobs.accept
  - <<: *common
    name: backtest
    description: Plan each past week with only the data before it, and replay the week that followed.
    entrypoint: larda_flows.service.jobs.backtest
  - <<: *common
    name: headroom
    description: Find how far the traffic can grow on the installed capacity, and when it gets there.
    entrypoint: larda_flows.service.jobs.headroom
