// A cached price, with gomemcache on its default options. With "mended", the key holds the version.
package main

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/bradfitz/gomemcache/memcache"
)

var (
	cache           = memcache.New(strings.Split(os.Getenv("MCLAB_SERVERS"), ",")...)
	mended          = len(os.Args) > 1
	amount, version = "10", 1
)

func key() string {
	if mended {
		return fmt.Sprint("price:", version)
	}
	return "price"
}

func price() string {
	if item, err := cache.Get(key()); err == nil {
		return string(item.Value)
	}
	cache.Set(&memcache.Item{Key: key(), Value: []byte(amount)})
	return amount
}

func main() {
	if price() != "10" {
		log.Fatal("the first price is wrong")
	}
	amount, version = "12", 2
	if !mended {
		cache.Delete(key())
	}
	if price() != "12" {
		log.Fatal("the new price is wrong")
	}
}
