// The report card's driver for spymemcached.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import net.spy.memcached.AddrUtil;
import net.spy.memcached.CASValue;
import net.spy.memcached.ConnectionFactoryBuilder;
import net.spy.memcached.DefaultHashAlgorithm;
import net.spy.memcached.FailureMode;
import net.spy.memcached.MemcachedClient;

public class SpyDriver {
    private final Map<String, Long> tokens = new HashMap<>();
    private final MemcachedClient client;

    SpyDriver(List<InetSocketAddress> servers) throws Exception {
        ConnectionFactoryBuilder options = new ConnectionFactoryBuilder().setDaemon(true);
        if (System.getenv("MCLAB_DEFAULT_OPTIONS") == null) {
            options.setLocatorType(ConnectionFactoryBuilder.Locator.CONSISTENT)
                    .setHashAlg(DefaultHashAlgorithm.KETAMA_HASH)
                    .setFailureMode(FailureMode.Redistribute)
                    .setMaxReconnectDelay(1)
                    .setOpTimeout(500);
        }
        client = new MemcachedClient(options.build(), servers);
        // Until it has connected to a node, it sends that node's keys elsewhere.
        while (client.getAvailableServers().size() < servers.size()) {
            Thread.sleep(10);
        }
    }

    String answer(String[] words) throws Exception {
        String key = words[1];
        switch (words[0]) {
            case "set":
                return client.set(key, 0, words[2]).get() ? "stored" : "error: not stored";
            case "delete":
                return client.delete(key).get() ? "deleted" : "miss";
            case "cas":
                return switch (client.cas(key, tokens.get(key), words[2])) {
                    case OK -> "stored";
                    case NOT_FOUND -> "miss";
                    default -> "conflict";
                };
            case "gets":
                CASValue<Object> found = client.gets(key);
                if (found == null) {
                    return "miss";
                }
                tokens.put(key, found.getCas());
                return "hit " + found.getValue();
            default:
                Object value = client.get(key);
                return value == null ? "miss" : "hit " + value;
        }
    }

    public static void main(String[] arguments) throws Exception {
        SpyDriver driver = new SpyDriver(AddrUtil.getAddresses(System.getenv("MCLAB_SERVERS")));
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null;) {
            try {
                System.out.println(driver.answer(line.split(" ")));
            } catch (Exception cause) {
                System.out.println("error: " + cause.toString().replace('\n', ' '));
            }
        }
    }
}
