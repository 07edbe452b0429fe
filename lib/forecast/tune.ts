const given = JSON.parse(process.env.TUNE ?? '{}') as Record<string, number>;
export const T = (name: string, usual: number): number => given[name] ?? usual;
