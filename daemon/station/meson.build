station_deps = [base_dep, mac_dep, phy_dep]
station_dep = declare_dependency(dependencies: station_deps,
  link_with: static_library('station', 'station.c', dependencies: station_deps))
