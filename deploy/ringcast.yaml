# Ringcast's settings. `ringcast reference configuration` lists every key.
#
#   ringcast check --config /etc/ringcast/ringcast.yaml    finds mistakes
#   systemctl reload ringcast                              takes changes, with no connection dropped

listen: "[::]:8080" # IPv6 and IPv4. Under systemd, change ringcast.socket too.
admin: 127.0.0.1:9180 # The status page, metrics and purges.

# Memory for the cache. The process takes up to a tenth more; leave the kernel room for its socket buffers.
ram: 1GiB

timeouts:
  drain: 5s # In a restart, new clients wait up to this long for the old process to finish its responses.

# flash:
#   paths: /var/cache/ringcast/flash
#   size: 100GB
#   write_budget: 1dwpd # Drive writes a day.

# log:
#   access: /var/log/ringcast/access.log

sites:
  # Every host, from one origin. Put yours here.
  - name: default
    origins: http://origin.example

  # A site for some hosts, from two origins that hold the same files.
  # - name: films
  #   hosts: [films.example, "*.films.example"]
  #   origins: [https://origin-a.films.example, https://origin-b.films.example]
  #   key:
  #     host: false # Every host above is an alias.
  #     ignore_query: [session] # Not checked on a hit. A playlist that repeats it is not shared.
  #   lifetimes: # For segments that come with none. Live playlists need no rule, and endless streams ignore it.
  #     - paths: ["*.m4s", "*.ts", "*.mp4"]
  #       default: 7d
