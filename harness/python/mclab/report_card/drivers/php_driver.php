<?php
// The report card's driver for php-memcached.

$client = new Memcached();
$client->setOptions(getenv('MCLAB_DEFAULT_OPTIONS') ? [] : [
    Memcached::OPT_DISTRIBUTION => Memcached::DISTRIBUTION_CONSISTENT,
    Memcached::OPT_REMOVE_FAILED_SERVERS => true,
    Memcached::OPT_SERVER_FAILURE_LIMIT => 1,
    Memcached::OPT_RETRY_TIMEOUT => 1,
    Memcached::OPT_DEAD_TIMEOUT => 2,
    Memcached::OPT_CONNECT_TIMEOUT => 500,
    Memcached::OPT_POLL_TIMEOUT => 500,
]);
foreach (explode(',', getenv('MCLAB_SERVERS')) as $server) {
    [$host, $port] = explode(':', $server);
    $client->addServer($host, (int) $port);
}

$tokens = [];
while (($line = fgets(STDIN)) !== false) {
    [$command, $key, $value] = explode(' ', trim($line)) + [2 => ''];
    $success = 'stored';
    if ($command === 'set') {
        $client->set($key, $value);
    } elseif ($command === 'cas') {
        $client->cas($tokens[$key] ?? 0, $key, $value);
    } elseif ($command === 'delete') {
        $client->delete($key);
        $success = 'deleted';
    } elseif ($command === 'get') {
        $success = 'hit ' . $client->get($key);
    } elseif ($found = $client->get($key, null, Memcached::GET_EXTENDED)) {
        $tokens[$key] = $found['cas'];
        $success = 'hit ' . $found['value'];
    }
    echo match ($client->getResultCode()) {
        Memcached::RES_SUCCESS => $success,
        Memcached::RES_NOTFOUND => 'miss',
        Memcached::RES_DATA_EXISTS => 'conflict',
        default => 'error: ' . $client->getResultMessage(),
    }, "\n";
}
