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
    #   inner and its engines in internal/inner, outer (never each other)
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
          files: ["${config-path}/inner/**", "${config-path}/internal/inner/**", "!$test"]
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
          files: ["${config-path}/internal/**", "!${config-path}/internal/inner/**", "!$test"]
          deny: *module
          allow:
            - github.com/plateau-opt/plateau/internal
        engines:
          list-mode: lax
          files: ["${config-path}/outer/**", "${config-path}/integrators/**", "${config-path}/internal/**", "!${config-path}/internal/inner/**", "!$test"]
          deny:
            - { pkg: github.com/plateau-opt/plateau/internal/inner, desc: imports only point down the layers }
        cluster:
          list-mode: lax
          files: ["$all", "!${config-path}/cmd/**", "!${config-path}/outer/cluster/**", "!${config-path}/internal/natstest/**", "!$test"]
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
