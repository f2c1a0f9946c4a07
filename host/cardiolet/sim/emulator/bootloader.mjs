// The bootloader's drive, as a folder: a UF2 file that is copied there goes into the flash.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const BLOCK_BYTES = 512, FLASH_ADDRESS = 0x10000000, SECTOR_BYTES = 4096;

// Resolves once a whole file for this chip has been written to `flash`. Others are ignored, as they
// are by the real one.
export async function serveDrive(folder, { boardId, family }, flash) {
  if (!folder) throw new Error('the board has gone into its bootloader');
  const info = path.join(folder, 'INFO_UF2.TXT');
  const remove = (files) => {
    [info, ...files].forEach((file) => fs.rmSync(file, { force: true }));
    if (!fs.readdirSync(folder).length) fs.rmdirSync(folder);
  };
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(info, `UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: ${boardId}\n`);
  for (;;) {
    const files = fs.readdirSync(folder).filter((name) => /\.uf2$/i.test(name)).map((name) => path.join(folder, name));
    if (files.some((file) => program(fs.readFileSync(file), family, flash))) return remove(files);
    await sleep(50);
  }
}

function program(file, family, flash) {
  const blocks = [];
  for (let at = 0; at + BLOCK_BYTES <= file.length; at += BLOCK_BYTES) {
    const [address, size, , count, theirs] = [3, 4, 5, 6, 7].map((word) => file.readUInt32LE(at + 4 * word));
    const offset = address - FLASH_ADDRESS, data = file.subarray(at + 32, at + 32 + size);
    if (theirs === family && offset >= 0 && offset + size <= flash.length) blocks.push({ offset, count, data });
  }
  if (!blocks.length || blocks.length < blocks[0].count) return false;
  for (const { offset } of blocks) flash.fill(0xff, offset & -SECTOR_BYTES, (offset & -SECTOR_BYTES) + SECTOR_BYTES);
  for (const { offset, data } of blocks) flash.set(data, offset);
  return true;
}
