# Usage: ruby check.rb PORT. Prints a line for each step.
require "dalli"
require "json"

cache = Dalli::Client.new("127.0.0.1:#{ARGV[0]}", socket_timeout: 30)

def show(step, result)
  puts "#{step} #{result.to_json}"
end

cache.set("user", { name: "Zoë", visits: 1 }, 60)
show "get", cache.get("user")
show "add", cache.add("user", "other")
show "replace", cache.replace("user", cache.get("user")).positive?
cache.cas("user") { |user| user.merge(visits: 2) }
show "cas", cache.get("user")
cache.multi do
  cache.set("a", 1)
  cache.set("b", "two", 0, raw: true)
end
cache.append("b", "!")
show "many", cache.get_multi("a", "b", "c")
show "count", [cache.incr("n", 1, 0, 5), cache.incr("n", 10), cache.decr("n", 20)]
show "touch", [cache.touch("a", 100), cache.touch("c", 100)]
large = Random.new(1).bytes(900_000)
cache.set("large", large)
show "large", cache.get("large") == large
show "delete", [cache.delete("b"), cache.get("b")]
show "items", cache.stats.values[0]["curr_items"]
cache.flush
show "flush", cache.get("a")
