import { InputError } from '../common/errors';

/** The code of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

const BAD_PATH = {
  EISDIR: 'it is a folder. Name a file',
  ENOTDIR: 'a part of that path is a file, not a folder. Check the path',
  ENAMETOOLONG: 'the name is too long. Check the path',
  ELOOP: 'its symbolic links form a loop. Check the path',
  EACCES: 'permission is denied. Check who may use it',
  EPERM: 'permission is denied. Check who may use it, and that no other program has it open',
  EBUSY: 'another program has it open. Close it there',
};

const CAUSES: Record<'read' | 'write', Record<string, string | undefined>> = {
  read: { ...BAD_PATH, ENOENT: 'there is no such file. Check the path' },
  write: {
    ...BAD_PATH,
    ENOENT: 'its folder does not exist. Create the folder, or choose another',
    ENOSPC: 'the disk is full. Free some space and try again',
    EDQUOT: 'the disk quota is used up. Free some space and try again',
    EFBIG: 'the file is larger than this disk allows. Choose another disk',
    EROFS: 'the disk is read-only. Choose another place',
  },
};

/** An InputError for a fault of the file system that the user can mend; any other error as it is. */
export function explainFault(error: unknown, action: 'read' | 'write', path: string): unknown {
  const cause = CAUSES[action][codeOf(error) ?? ''];
  return cause ? new InputError(`Cannot ${action} ${path}: ${cause}.`) : error;
}
