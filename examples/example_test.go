package examples_test

import (
	"fmt"
	"log"

	"github.com/plateau-opt/plateau/examples"
	"github.com/plateau-opt/plateau/modelfile"
)

func Example() {
	data, err := examples.Files.ReadFile("tariff.toml")
	if err != nil {
		log.Fatal(err)
	}
	model, err := modelfile.Parse("tariff.toml", data, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Problem.Title)
	// Output: Heating a workshop under a tiered tariff
}
