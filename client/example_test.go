package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strconv"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/table"
)

// nodes is where the examples find a cluster, such as that of `acazoo dev`.
var nodes = []string{"127.0.0.1:9161"}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Config{Nodes: nodes})
	check(err)
	defer func() { check(c.Close()) }()

	users := c.Table("demo", "users")
	check(c.CreateTable(ctx, table.Def{Name: users.Name(), GCGraceSeconds: table.DefaultGCGraceSeconds}))
	_, err = users.Put(ctx, []byte("ada"), []byte("born"), []byte("1815"))
	check(err)

	cell, err := users.Get(ctx, []byte("ada"), []byte("born"))
	check(err)
	fmt.Println(string(cell.Value))

	_, err = users.Get(ctx, []byte("ada"), []byte("email"), client.Timeline())
	fmt.Println(errors.Is(err, client.ErrNotFound))
	// Output:
	// 1815
	// true
}

// Read, change and write back, and start again if someone else got in between.
func ExampleTable_PutIf() {
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Config{Nodes: nodes})
	check(err)
	defer func() { check(c.Close()) }()
	accounts := c.Table("demo", "accounts")
	check(c.CreateTable(ctx, table.Def{Name: accounts.Name()}))

	deposit := func(key []byte, amount int) int {
		for {
			cell, err := accounts.Get(ctx, key, []byte("balance"))
			if !errors.Is(err, client.ErrNotFound) {
				check(err)
			}
			balance, _ := strconv.Atoi(string(cell.Value))
			_, err = accounts.PutIf(ctx, key, []byte("balance"), []byte(strconv.Itoa(balance+amount)), cell.Version)
			if !errors.Is(err, client.ErrConflict) {
				check(err)
				return balance + amount
			}
		}
	}
	fmt.Println(deposit([]byte("ada"), 10), deposit([]byte("ada"), 5))
	// Output: 10 15
}

func ExampleTable_Add() {
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Config{Nodes: nodes})
	check(err)
	defer func() { check(c.Close()) }()
	counters, err := table.ParseType("CounterColumnType")
	check(err)
	visits := c.Table("demo", "visits")
	check(c.CreateTable(ctx, table.Def{Name: visits.Name(), ValueType: counters}))

	for range 2 {
		count, err := visits.Add(ctx, []byte("/index.html"), []byte("today"), 3)
		check(err)
		fmt.Println(count)
	}
	// Output:
	// 3
	// 6
}

func ExampleTable_Scan() {
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Config{Nodes: nodes})
	check(err)
	defer func() { check(c.Close()) }()
	words := c.Table("demo", "words")
	check(c.CreateTable(ctx, table.Def{Name: words.Name()}))

	var batch []table.Mutation
	for _, word := range []string{"ant", "bison", "camel"} {
		batch = append(batch, table.Mutation{Table: words.Name(), Key: []byte(word), Puts: []table.Put{{Name: []byte("seen")}}})
	}
	check(c.Batch(ctx, batch))

	for row, err := range words.Scan(ctx, client.Scan{}) {
		check(err)
		fmt.Println(string(row.Key), len(row.Cells))
	}
	// Unordered output:
	// ant 1
	// bison 1
	// camel 1
}

// Follow the changes of a table.
func ExampleTable_Watch() {
	ctx := context.Background()
	c, err := client.Connect(ctx, client.Config{Nodes: nodes})
	check(err)
	defer func() { check(c.Close()) }()
	prices := c.Table("demo", "prices")
	check(c.CreateTable(ctx, table.Def{Name: prices.Name()}))

	stream, err := prices.Watch(ctx, client.FromNow())
	check(err)
	defer stream.Close()
	_, err = prices.Put(ctx, []byte("tea"), []byte("cents"), []byte("250"))
	check(err)

	edits, err := stream.Next(ctx)
	check(err)
	fmt.Printf("%s: %s=%s\n", edits[0].Key, edits[0].Cells[0].Name, edits[0].Cells[0].Value)
	// Output: tea: cents=250
}
