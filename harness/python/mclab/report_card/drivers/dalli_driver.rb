# The report card's driver for Dalli.

require 'dalli'
require 'logger'

Dalli.logger = Logger.new($stderr)
options = { failover: true, down_retry_delay: 2, socket_timeout: 0.5 }
options = {} if ENV['MCLAB_DEFAULT_OPTIONS']
client = Dalli::Client.new(ENV.fetch('MCLAB_SERVERS').split(','), options)
tokens = {}
$stdout.sync = true

$stdin.each_line do |line|
  command, key, value = line.split
  case command
  when 'set'
    puts client.set(key, value, 0, raw: true) ? 'stored' : 'error: not stored'
  when 'cas'
    puts client.set_cas(key, value, tokens.fetch(key), 0, raw: true) ? 'stored' : 'conflict'
  when 'delete'
    puts client.delete(key) ? 'deleted' : 'miss'
  else
    found, token = command == 'gets' ? client.get_cas(key) : client.get(key)
    tokens[key] = token if token
    puts found ? "hit #{found}" : 'miss'
  end
rescue StandardError => e
  puts "error: #{e.inspect}"
end
