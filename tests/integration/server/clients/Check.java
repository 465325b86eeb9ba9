// Usage: java Check.java PORT text|binary. Prints a line for each step.
import java.net.InetSocketAddress;
import java.util.List;
import java.util.TreeMap;

import net.spy.memcached.ConnectionFactoryBuilder;
import net.spy.memcached.ConnectionFactoryBuilder.Protocol;
import net.spy.memcached.MemcachedClient;

public class Check {
    static void show(String step, Object... results) {
        System.out.println(step + " " + java.util.Arrays.toString(results));
    }

    public static void main(String[] args) throws Exception {
        var cache = new MemcachedClient(
            new ConnectionFactoryBuilder().setProtocol(Protocol.valueOf(args[1].toUpperCase()))
                .setOpTimeout(30_000).setDaemon(true).build(),
            List.of(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0]))));

        show("set", cache.set("a", 60, "one").get(), cache.get("a"));
        show("add", cache.add("a", 0, "other").get(), cache.add("b", 0, 2).get());
        long token = cache.gets("a").getCas();
        show("cas", cache.cas("a", token, "first"), cache.cas("a", token, "second"));
        show("many", new TreeMap<>(cache.getBulk("a", "b", "c")));
        show("count", cache.incr("n", 1, 5), cache.incr("n", 10), cache.decr("n", 20));
        show("touch", cache.touch("a", 100).get(), cache.touch("c", 100).get());
        show("delete", cache.delete("b").get(), cache.delete("b").get());
        show("items", cache.getStats().values().iterator().next().get("curr_items"));
        show("flush", cache.flush().get(), cache.get("a"));
        cache.shutdown();
    }
}
