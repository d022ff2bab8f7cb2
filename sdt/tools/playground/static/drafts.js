// What survives a reload: each spec's edits, input and settings, and which spec was open.

const PREFIX = "sdt:";
const inMemory = new Map(); // for a browser whose storage is full or turned off

function read(name) {
  try {
    return inMemory.get(name) ?? JSON.parse(localStorage.getItem(PREFIX + name));
  } catch {
    return null;
  }
}

// Tells whether the value will survive.
function write(name, value) {
  inMemory.set(name, value);
  try {
    localStorage.setItem(PREFIX + name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export const readDraft = (key) => read(`draft:${key}`) ?? {};
export const writeDraft = (key, draft) => write(`draft:${key}`, draft);

// `first` is what `sdt play` was started with: starting it with another spec opens that one.
export const readOpenKey = (first) => read(`open:${first}`);
export const writeOpenKey = (first, key) => write(`open:${first}`, key);
