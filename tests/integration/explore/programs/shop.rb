# A cached price, with Dalli on its default options. With "mended", the key holds the version.
require 'dalli'

CACHE = Dalli::Client.new(ENV.fetch('MCLAB_SERVERS'))
MENDED = ARGV == ['mended']
ROW = { price: 10, version: 1 }

def key = MENDED ? "price:#{ROW[:version]}" : 'price'

def quietly
  yield
rescue Dalli::DalliError
  nil
end

def price
  quietly { CACHE.get(key) } || ROW[:price].tap { |amount| quietly { CACHE.set(key, amount) } }
end

abort 'the first price is wrong' unless price == 10
ROW.update(price: 12, version: 2)
quietly { CACHE.delete(key) } unless MENDED
abort 'the new price is wrong' unless price == 12
