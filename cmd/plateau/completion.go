package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// completeFlags teaches the shells the values of the flags that take names.
func completeFlags(command *cobra.Command) {
	var searches, smooth []string
	for _, m := range methods {
		searches = append(searches, cobra.CompletionWithDesc(m.name, m.description))
	}
	for _, m := range smoothMethods {
		smooth = append(smooth, cobra.CompletionWithDesc(m.name, m.description))
	}
	values := map[string][]string{
		"method": searches, "outer": searches, "inner": {"riccati", "gonum"}, "milp": {"highs", "cbc"},
		"kind":    strings.Fields("overview trajectory plane histogram landscape front convergence"),
		"variant": strings.Fields("smooth nondiff wild3 noisy3 stochastic-0.01 stochastic-0.2 stochastic-1 deterministic-0.001 deterministic-0.1"),
	}
	switch command.Name() {
	case "solve", "replan":
		values["method"] = strings.Fields("default opaque smoothed controls pinned")
	case "minimize":
		values["method"] = slices.Concat(searches, smooth)
	}
	// Both calls fail only for a flag that this command does not have.
	for flag, names := range values {
		_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
	}
	_ = command.MarkFlagDirname("out")
	for _, sub := range command.Commands() {
		completeFlags(sub)
	}
}
