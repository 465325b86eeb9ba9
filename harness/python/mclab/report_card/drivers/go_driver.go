// The report card's driver for gomemcache, which has no option to fail over.
package main

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/bradfitz/gomemcache/memcache"
)

var client = memcache.New(strings.Split(os.Getenv("MCLAB_SERVERS"), ",")...)
var tokens = map[string]*memcache.Item{}

func run(words []string) (string, error) {
	key := words[1]
	switch words[0] {
	case "set":
		return "stored", client.Set(&memcache.Item{Key: key, Value: []byte(words[2])})
	case "delete":
		return "deleted", client.Delete(key)
	case "cas":
		tokens[key].Value = []byte(words[2])
		return "stored", client.CompareAndSwap(tokens[key])
	}
	item, err := client.Get(key)
	if err != nil {
		return "", err
	}
	if words[0] == "gets" {
		tokens[key] = item
	}
	return "hit " + string(item.Value), nil
}

func main() {
	if os.Getenv("MCLAB_DEFAULT_OPTIONS") == "" {
		client.Timeout = 500 * time.Millisecond
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		switch answer, err := run(strings.Fields(lines.Text())); err {
		case nil:
			fmt.Println(answer)
		case memcache.ErrCacheMiss:
			fmt.Println("miss")
		case memcache.ErrCASConflict:
			fmt.Println("conflict")
		default:
			fmt.Println("error:", err)
		}
	}
}
