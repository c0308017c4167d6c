/** What differs between the binaries. */
const serialport = "@serialport/bindings-cpp/prebuilds";

export const ARCHITECTURES = {
  x64: {
    nodeArch: "x64",
    nodeVersion: "22.23.3",
    debianArch: "amd64",
    glibc: "2.28",
    triplet: "x86_64-linux-gnu",
    qemu: "qemu-x86_64-static",
    koffi: "linux-x64",
    serialport: `${serialport}/linux-x64/@serialport+bindings-cpp.glibc.node`,
    level: "classic-level/prebuilds/linux-x64/classic-level.node",
  },
  arm64: {
    nodeArch: "arm64",
    nodeVersion: "22.23.3",
    debianArch: "arm64",
    glibc: "2.28",
    triplet: "aarch64-linux-gnu",
    qemu: "qemu-aarch64-static",
    koffi: "linux-arm64",
    serialport: `${serialport}/linux-arm64/@serialport+bindings-cpp.armv8.glibc.node`,
    level: "classic-level/prebuilds/linux-arm64/classic-level.armv8.node",
  },
  // The newest runtime on npm for 32-bit ARM.
  armv7: {
    nodeArch: "armv7l",
    nodeVersion: "20.11.0",
    debianArch: "armhf",
    glibc: "2.34",
    triplet: "arm-linux-gnueabihf",
    qemu: "qemu-arm-static",
    koffi: "linux-arm",
    serialport: `${serialport}/linux-arm/@serialport+bindings-cpp.armv7.glibc.node`,
    level: "classic-level/prebuilds/linux-arm/classic-level.armv7.node",
  },
};

/** The start of a command line that runs a program of this architecture with Debian's cross libraries. */
export function emulator({ qemu, triplet }) {
  return [qemu, "-L", `/usr/${triplet}`];
}
