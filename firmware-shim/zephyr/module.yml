name: logferry
build:
  cmake: ports/zephyr
  kconfig: ports/zephyr/Kconfig
