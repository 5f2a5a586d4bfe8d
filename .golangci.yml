version: "2"

run:
  tests: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - gochecknoinits
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - predeclared
    - reassign
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign

  settings:
    forbidigo:
      forbid:
        - { pattern: ^floats\.Sum$, msg: "its bits depend on the address of the slice; use kernel.Sum" }
    nolintlint:
      require-explanation: true
      require-specific: true

    # Imports only point down this list:
    #
    #   cmd, examples
    #   modelfile, plots, bench
    #   ocp
    #   partition
    #   inner, outer (never each other)
    #   integrators
    #   internal
    #
    # Each rule below bans the module and allows the layers underneath, so a new
    # top-level package stays out of reach until it is given its place here.
    # Tests may reach upwards, to load a model file for instance.
    depguard:
      rules:
        files-and-pictures:
          list-mode: lax
          files: ["${config-path}/modelfile/**", "${config-path}/plots/**", "${config-path}/bench/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/cmd, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/examples, desc: imports only point down the layers }
        ocp:
          list-mode: lax
          files: ["${config-path}/ocp/**", "!$test"]
          deny: &module
            - { pkg: github.com/plateau-opt/plateau/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp
            - github.com/plateau-opt/plateau/partition
            - github.com/plateau-opt/plateau/inner
            - github.com/plateau-opt/plateau/outer
            - github.com/plateau-opt/plateau/integrators
            - github.com/plateau-opt/plateau/internal
        partition:
          list-mode: lax
          files: ["${config-path}/partition/**", "!$test"]
          deny: *module
          allow:
            - github.com/plateau-opt/plateau/partition
            - github.com/plateau-opt/plateau/inner
            - github.com/plateau-opt/plateau/outer
            - github.com/plateau-opt/plateau/integrators
            - github.com/plateau-opt/plateau/internal
        inner:
          list-mode: lax
          files: ["${config-path}/inner/**", "!$test"]
          deny: *module
          allow:
            - github.com/plateau-opt/plateau/inner
            - github.com/plateau-opt/plateau/integrators
            - github.com/plateau-opt/plateau/internal
        outer:
          list-mode: lax
          files: ["${config-path}/outer/**", "!$test"]
          deny: *module
          allow:
            - github.com/plateau-opt/plateau/outer
            - github.com/plateau-opt/plateau/integrators
            - github.com/plateau-opt/plateau/internal
        integrators:
          list-mode: lax
          files: ["${config-path}/integrators/**", "!$test"]
          deny: *module
          allow:
            - github.com/plateau-opt/plateau/integrators
            - github.com/plateau-opt/plateau/internal
        internal:
          list-mode: lax
          files: ["${config-path}/internal/**", "!$test"]
          deny: *module
          allow:
            - github.com/plateau-opt/plateau/internal
        engines:
          list-mode: lax
          files: ["${config-path}/outer/**", "${config-path}/integrators/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/internal/engines/stage, desc: only smooth problems need an engine }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/riccati, desc: only smooth problems need an engine }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/auglag, desc: only smooth problems need an engine }
        algebra:
          list-mode: lax
          files: ["${config-path}/internal/algebra/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/internal/storage, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/stage, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/riccati, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/auglag, desc: imports only point down the layers }
        storage:
          list-mode: lax
          files: ["${config-path}/internal/storage/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/internal/algebra, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/internal/engines, desc: imports only point down the layers }
        ocp-parts:
          list-mode: lax
          files: ["${config-path}/ocp/internal/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp$, desc: a part of a solve does not know the API }
        model:
          list-mode: lax
          files: ["${config-path}/ocp/internal/model/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
        passes:
          list-mode: lax
          files: ["${config-path}/ocp/internal/rewrite/**", "${config-path}/ocp/internal/timeline/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/model
        audit:
          list-mode: lax
          files: ["${config-path}/ocp/internal/audit/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: the audit shares nothing with the solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/stage, desc: the audit shares nothing with the solver }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/model
        frame:
          list-mode: lax
          files: ["${config-path}/ocp/internal/frame/**", "${config-path}/ocp/internal/linear/**", "${config-path}/ocp/internal/milp/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/model
            - github.com/plateau-opt/plateau/ocp/internal/rewrite
            - github.com/plateau-opt/plateau/ocp/internal/timeline
            - github.com/plateau-opt/plateau/ocp/internal/frame
        ensemble:
          list-mode: lax
          files: ["${config-path}/ocp/internal/ensemble/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/model
            - github.com/plateau-opt/plateau/ocp/internal/rewrite
            - github.com/plateau-opt/plateau/ocp/internal/timeline
        shooting:
          list-mode: lax
          files: ["${config-path}/ocp/internal/shooting/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/timeline
        staged:
          list-mode: lax
          files: ["${config-path}/ocp/internal/staged/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/model
            - github.com/plateau-opt/plateau/ocp/internal/rewrite
            - github.com/plateau-opt/plateau/ocp/internal/timeline
            - github.com/plateau-opt/plateau/ocp/internal/shooting
        inner-solver:
          list-mode: lax
          files: ["${config-path}/ocp/internal/smooth/**", "${config-path}/ocp/internal/score/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/timeline
            - github.com/plateau-opt/plateau/ocp/internal/shooting
        search:
          list-mode: lax
          files: ["${config-path}/ocp/internal/search/**", "${config-path}/ocp/internal/pins/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/, desc: imports only point down the layers }
          allow:
            - github.com/plateau-opt/plateau/ocp/internal/shooting
            - github.com/plateau-opt/plateau/ocp/internal/smooth
            - github.com/plateau-opt/plateau/ocp/internal/score
            - github.com/plateau-opt/plateau/ocp/internal/search
        methods:
          list-mode: lax
          files: ["${config-path}/ocp/internal/method/**", "!${config-path}/ocp/internal/method/simulator/**", "!${config-path}/ocp/internal/method/mean/*.go", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/drive, desc: a method never calls the driver }
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/replan, desc: imports only point down the layers }
        drive:
          list-mode: lax
          files: ["${config-path}/ocp/internal/drive/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/replan, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/simulator, desc: imports only point down the layers }
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/mean, desc: imports only point down the layers }
        plateau-search:
          list-mode: lax
          files: ["${config-path}/ocp/internal/method/plateau/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/opaque, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/baseline, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/riccati, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/auglag, desc: a search sees only the interface of the inner solver }
        opaque-search:
          list-mode: lax
          files: ["${config-path}/ocp/internal/method/opaque/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/plateau, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/baseline, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/riccati, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/auglag, desc: a search sees only the interface of the inner solver }
        baseline-search:
          list-mode: lax
          files: ["${config-path}/ocp/internal/method/baseline/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/plateau, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/ocp/internal/method/opaque, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/riccati, desc: a search sees only the interface of the inner solver }
            - { pkg: github.com/plateau-opt/plateau/internal/engines/auglag, desc: a search sees only the interface of the inner solver }
        cluster:
          list-mode: lax
          files: ["$all", "!${config-path}/cmd/**", "!${config-path}/outer/cluster/**", "!${config-path}/internal/testkit/natstest/**", "!$test"]
          deny:
            - { pkg: github.com/nats-io, desc: only a program that asks for a cluster links NATS }
            - { pkg: github.com/plateau-opt/plateau/outer/cluster, desc: only a program that asks for a cluster links NATS }
        light-solvers:
          list-mode: lax
          files:
            - "${config-path}/ocp/**"
            - "${config-path}/partition/**"
            - "${config-path}/inner/**"
            - "${config-path}/outer/**"
            - "${config-path}/integrators/**"
            - "${config-path}/internal/**"
            - "!$test"
          deny:
            - { pkg: github.com/spf13, desc: a program that only solves links no command line }
            - { pkg: github.com/schollz/progressbar, desc: a program that only solves links no command line }
            - { pkg: github.com/pelletier/go-toml, desc: a program that only solves links no file reader }
            - { pkg: gonum.org/v1/plot, desc: a program that only solves links no fonts or pictures }
            - { pkg: pgregory.net/rapid, desc: it is for tests only }

  exclusions:
    rules:
      - { path: _test\.go, linters: [forbidigo] }
      # cgo cannot export a function with several blank parameters.
      - { path: (ipopt|nlopt)\.go, text: unused-parameter }
    presets:
      - std-error-handling # unchecked Close, Flush, Print and Remove

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
