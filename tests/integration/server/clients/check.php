<?php
// Usage: php check.php PORT text|binary. Prints a line for each step.
$cache = new Memcached();
$cache->setOption(Memcached::OPT_BINARY_PROTOCOL, $argv[2] === 'binary');
$cache->addServer('127.0.0.1', (int) $argv[1]);

function show($step, $result)
{
    echo $step, ' ', json_encode($result), "\n";
}

show('set', $cache->set('user', ['name' => 'Zoë', 'visits' => 1], 60));
show('get', $cache->get('user'));
show('add', $cache->add('user', 'other'));
$token = $cache->get('user', null, Memcached::GET_EXTENDED)['cas'];
show('cas', [$cache->cas($token, 'user', 'first'), $cache->cas($token, 'user', 'second')]);
show('many', $cache->setMulti(['a' => 1, 'b' => 'two']) ? $cache->getMulti(['a', 'b', 'c']) : null);
show('count', [$cache->increment('a', 10), $cache->decrement('a', 20)]);
show('touch', [$cache->touch('a', 100), $cache->touch('c', 100)]);
$large = random_bytes(900000);
show('large', $cache->set('large', $large) && $cache->get('large') === $large);
show('too large', $cache->set('large', random_bytes(1100000)));
show('delete', [$cache->delete('b'), $cache->delete('b')]);
show('version', array_values($cache->getVersion()));
show('flush', [$cache->flush(), $cache->get('a')]);
