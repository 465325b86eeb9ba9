# Stores entries in each format that Rails 7 can be set to write.
require "active_support"
require "active_support/cache"

abort "this is Active Support #{ActiveSupport.version}" if ActiveSupport::VERSION::MAJOR < 7

[7.0, 7.1].each do |format|
  ActiveSupport.cache_format_version = format
  rails = ActiveSupport::Cache.lookup_store(:mem_cache_store, ARGV[0], namespace: "rails#{format}")
  rails.write("small", {id: 7})
  rails.write("large", {html: "<p>tea</p>" * 500})
  rails.write("fragment", "<p>Zoë</p>")
  rails.write("page", "<p>tea</p>" * 500)
  rails.write("versioned", {id: 7}, version: "20240229130507001200-20240301090000000000", expires_in: 3600)
end
